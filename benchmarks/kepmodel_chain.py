"""One chain of kepmodel with its own sampler, samsam. It runs where fobos is not installed.

Its argument is a .npz file of scans with a period in years. It adds the chain and the sampler's CPU seconds to it.
"""

import sys
import time

import numpy as np
from kepmodel.astro import AstroModel
from samsam import sam
from spleaf import term

if __name__ == "__main__":
    given = dict(np.load(sys.argv[1]))
    years, angle, error, usual = given["years"], given["angle"], given["error"], np.median(given["error"])
    noise = {"stated": term.Error(error), "jitter": term.Jitter(usual)}
    model = AstroModel(years, given["abscissa"], np.cos(angle), np.sin(angle), **noise)
    for number, derivative in enumerate(given["design"].T):
        model.add_lin(derivative, str(number))
    model.fit_lin()
    model.add_keplerian_from_period(float(given["period"]))
    model.fit()
    covariance = np.zeros((len(model.fit_param) + 1,) * 2)
    covariance[:-1, :-1], covariance[-1, -1] = np.linalg.inv(-model.loglike_hess()), 0.25
    names, start = [*model.fit_param, "cov.jitter.sig"], [*model.get_param(), 0.0]
    period, e = names.index("kep.0.P"), names.index("kep.0.e")

    def log_posterior(x):
        """The last coordinate is the logarithm of the jitter, with the prior of fobos. The other priors are flat."""
        if not (0 <= x[e] < 0.99 and x[period] > 0):
            return -np.inf
        return model.loglike([*x[:-1], usual * np.exp(x[-1])], names, backup=False) - (x[-1] / 1.5) ** 2 / 2

    began = time.process_time()
    chain, _ = sam(np.array(start), log_posterior, int(given["steps"]), cov0=covariance, print_level=0)
    np.savez(sys.argv[1], chain=chain[:, [period, e]], seconds=time.process_time() - began)
