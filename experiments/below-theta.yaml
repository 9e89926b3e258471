# How far branching takes the bound below θ in one minute on two cores, on graphs that search cannot finish.
# Get C500.9 with `raystab fetch C500.9`. Check the bounds with `raystab verify`.
graphs: [C500.9, gnp-500-0.1-1, gnp-1000-0.1-1, 1zc.1024]
methods: [{theta: {tolerance: 0.001}}, sdp-branch]
time_limit: 1m
cores: 2
tables: bound
