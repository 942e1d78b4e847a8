"""Tables as papers print them."""

import pytest

import fobos

DELUXE = r"""\begin{deluxetable*}{lcccl}[ht]
\tabletypesize{\scriptsize}
\tablecaption{Astrometry of a pair \label{tab:one}}
\tablehead{
  \colhead{Epoch} &
  \colhead{Separation\tablenotemark{a}} & % a remark & no column
  \colhead{P.A.} &
  \colhead{$\Delta K$} & \colhead{Instrument} \\
  \colhead{} & \colhead{(\arcsec)} & \colhead{($^{\circ}$)} & \colhead{(mag)} & \colhead{}}
\colnumbers
\startdata
2015.5 & $1.270\pm0.003$ & \phn69.9 $\pm$ 0.5 & 3.1 & Keck/NIRC2 \\
% 2016.5 & 9 & 9 & 9 & no \\
2018.5$^{\rm b}$ & $1.249^{+0.002}_{-0.002}$ &
   $45.5\,\pm\,0.4$ & \nodata & \textit{HST}
\enddata
\tablecomments{Errors are 1$\sigma$.}
\end{deluxetable*}
"""
TABULAR = r"""\begin{table}
\caption{Separations are in arcsec, and their errors in mas.}
\centering
\begin{tabular}{l r@{}l cc}
\toprule
Date & $\rho$ & $\sigma_{\rho}$ & $\theta$ & $\sigma_\theta$ \\ \midrule
2015.5 & 1.270 & 3 & 69\fdg9 & 0.5 \\[2pt]
2018.5 & 1\farcs249 & 2 & \textbf{45.5} & 0.4 \\
\bottomrule
\end{tabular}
\end{table}
"""


@pytest.mark.parametrize(("text", "lines"), [(DELUXE, [12, 14]), (TABULAR, [7, 8])])
def test_markup_is_seen_through(read_text, text, lines):
    data = read_text(text)
    columns = [data.epoch, data.sep, data.sep_err, data.pa, data.pa_err, data._lines]
    assert [column.tolist() for column in columns] == [
        [2015.5, 2018.5],
        [1270, 1249],
        [3, 2],
        [69.9, 45.5],
        [0.5, 0.4],
        lines,
    ]


def test_one_of_several_tables(read_text):
    with pytest.raises(fobos.InputError, match=r"--pair: tab:one; 2"):
        read_text(DELUXE + TABULAR)
    assert read_text(DELUXE + TABULAR, pair="tab:one").instrument.tolist() == ["Keck/NIRC2", "HST"]


def test_a_first_row_that_cannot_be_read_is_not_taken_for_a_heading(read_text):
    text = DELUXE.replace(r"1.270\pm0.003", "1.270^{+0.003}_{-0.002}").replace(r"69.9 $\pm$ 0.5 & 3.1", "69.9(5) & ?")
    with pytest.raises(fobos.InputError, match="line 12"):
        read_text(text)


def test_sections_may_be_bodies(read_text):
    text = DELUXE.replace("2015.5", "\\cutinhead{HD 1 b}\n2015.5").replace("2018.5", "\\sidehead{HD 1 c} 2018.5")
    with pytest.raises(fobos.InputError, match="--column object=section"):
        read_text(text)
    assert read_text(text, column="object=section", pair="HD 1 c").sep.tolist() == [1249]
