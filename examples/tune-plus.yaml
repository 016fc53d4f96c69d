# Are the main constants of PWMF+ at their best? Each entry moves one or two around the rule.
name: tune-plus
images: [camera, astronaut, chelsea, coffee, brick, grass, gravel]
crop: 128
sigma: [0, 10, 30]
p: 0.3
scores: psnr
methods:
  - name: pwmf
  - name: pwmf-plus
    label: ridge
    ridge_last: {times_rule: [0.5, 0.7, 1, 1.4, 2]}
  - name: pwmf-plus
    label: feedback
    feedback_last: [0.03, 0.08, 0.25, 1]
  - name: pwmf-plus
    label: odds
    odds_first: {times_rule: [0.5, 1, 2]}
    odds_last: {times_rule: [0.5, 1, 2]}
  - name: pwmf-plus
    label: window
    window_width: {times_rule: [0.7, 1, 1.4]}
    window_weight: {times_rule: [0.5, 1, 2]}
  - name: pwmf-plus
    label: group
    group_size: [24, 32, 44, 64]
  - name: pwmf-plus
    label: rounds
    rounds: [2, 4, 8, 16]
