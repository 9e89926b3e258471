graphs:
  - gnp-60-0.2-1
  - {path: paley17, vertex_cover: true, include: 1}
methods: [{exact: {proof: [false, true]}}, best, clique-lp, sdp-branch]
