graphs:
  - gnp-70-0.2-1
  - {path: paley17, vertex_cover: true, include: 1, exclude: 4}
methods: [sdp-branch, theta]
