# What each of PWMF's weights earns on BSD68. A width of inf turns its weight off.
# Each row has its own sigma_m, chosen on other images, so that it is judged at its best.
# results/reference/ablation/ has its tables, and docs/evaluation/methods.md says what they show.
name: ablation
images: bsd68
tune_on: [camera, astronaut, coffee, chelsea, brick, grass, gravel]
levels:
  - {sigma: 0, p: 0.2}
  - {sigma: 10, p: 0.2}
methods:
  - name: pwmf
    sigma_i: {each: [{times_rule: 1}, .inf]} # w_I, against impulses
    sigma_s: {each: [{times_rule: 1}, .inf]} # w_S, for near pixels of the search window
    sigma_sm: {each: [{times_rule: 1}, .inf]} # w_S,M, for near pixels of a patch
    sigma_m: {times_rule: [0.5, 0.7, 1, 1.4, 2, 2.8, 4, 5.6, 8, 16, 64, 256]}
table: {time: false}
latex_labels: {sigma_i: '$\sigma_I$', sigma_s: '$\sigma_S$', sigma_sm: '$\sigma_{S,M}$'}
