# Do the paper's parameters hold up? This searches all four of PWMF's widths on the tuning images,
# and then runs the winner of each noise level on BSD68, beside the paper's own values.
name: search-widths
images: bsd68
tune_on: [set12-02, set12-04, set12-05, set12-06, set12-07, set12-11, set12-12]
levels:
  - {sigma: 0, p: [0.2, 0.4]}
  - {sigma: 10, p: 0.2}
  - {sigma: [20, 30], p: 0.3}
trials: 200
methods:
  - name: pwmf
    sigma_i: {between: [20.0, 600.0], log: true}
    sigma_m: {between: [2.0, 60.0], log: true}
    sigma_s: {between: [0.3, 100.0], log: true} # at 100 the factor is as good as off
    sigma_sm: {between: [0.5, 100.0], log: true}
