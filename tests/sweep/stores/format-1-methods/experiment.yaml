graphs: {gnp: {n: 24, p: 0.3, seed: 1}}
methods:
  - exact
  - heuristic
  - clique-lp
  - cg-strengthened: {recipe: [tuned, paper], rounds: 2}
  - cg-closure: {separation_limit: 0.1}
  - theta
  - theta-prime
  - ellipsoid
  - ellipsoid-branch
  - mkk: {engine: [admm, core], max_iterations: 100, max_cliques: 20}
  - mkk-plus: {max_iterations: 100, max_cliques: 20}
  - lovasz-schrijver: {max_iterations: 100}
  - branch-cut: {separators: [default, paper, all, "rank,clique"]}
  - formulation: {relax: [false, true]}
  - mine:branched
time_limit: 2
