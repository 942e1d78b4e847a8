import gc

# As the command does. Importing and compiling make many objects that last, and searching them would slow the suite.
gc.set_threshold(200_000)
