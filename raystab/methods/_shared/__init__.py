"""What several methods use.

relaxation      `raystab.Relaxation`, the linear program of every cutting-plane method.
cut_pool        Its rows, in the program or waiting in a pool.
clique_rounds   The cutting planes over cliques with which it starts.
cascade         Calls the families of separators; `separate` is `raystab.separate`.
strengthening   Tightens right-hand sides on the workers; `tuned_cuts` does so in rounds of growing work.
search/         The exact and the local search on the workers.
sdp_tree/       Branch-and-bound on semidefinite bounds.
lifted/         M(K,K) by ADMM.
reduced         Runs a method on what the reductions leave.
scip_solve      Solves a 0-1 model with SCIP.
first_set       A stable set to start from.
threads         The threads of the linear algebra.
"""
