format: jb-book
root: index
parts:
  - caption: The paper
    chapters:
      - file: chapters/introduction
      - file: chapters/system-model
      - file: chapters/achievable-rates
      - file: chapters/power-allocation
      - file: chapters/subgradient
      - file: chapters/optimality
      - file: chapters/closed-forms
      - file: chapters/iterative
      - file: chapters/rate-regions
      - file: chapters/convergence
      - file: chapters/uniform-fading
      - file: chapters/conclusion
      - file: chapters/appendix
  - caption: Does the paper hold?
    chapters:
      - file: chapters/claims
      - file: chapters/robustness
      - file: chapters/notes-on-the-paper
      - file: chapters/footnote
  - caption: Is it worth building?
    chapters:
      - file: chapters/who-gains
      - file: chapters/peak-power
      - file: chapters/half-duplex
      - file: chapters/real-radio
      - file: chapters/feedback
  - caption: Could another code do better?
    chapters:
      - file: chapters/capacity
      - file: chapters/intra-optimised
  - caption: Use it in your own work
    chapters:
      - file: chapters/running
      - file: chapters/explorer
      - file: chapters/your-channel
      - file: chapters/change-the-model
      - file: chapters/policy
      - file: chapters/how-the-solver-works
  - caption: Reference
    chapters:
      - file: chapters/notation
      - file: chapters/paper-map
      - file: chapters/api
      - file: chapters/build-record
      - file: chapters/references
