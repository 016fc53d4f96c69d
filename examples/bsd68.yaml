# The project's methods on BSD68, with noise as an 8-bit file would hold it.
# results/reference/bsd68/ has its leaderboard. Add your own method to the list to compare it.
name: bsd68
images: bsd68
levels:
  - {sigma: 0, p: 0.2}
  - {sigma: 10, p: 0.2}
  - {sigma: 20, p: 0.3}
clip: true
round: true
methods: [pwmf, trif, mnf, nlmixf, rold-epr, parigi, xiao, ksvd-redetect, pwmf-plus]
