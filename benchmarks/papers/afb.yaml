name: AFB against SBB (section 5)
problems:
  - {generate: max-discsp, density: 0.4, tightness: [0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.97, 0.99]}
algorithms: [afb, sbb]
seeds: 15
timeout: 20
