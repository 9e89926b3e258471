"""M(K,K) and M₊(K,K) by ADMM: `iterate` runs it in rounds, and `cliques` chooses what it multiplies."""
