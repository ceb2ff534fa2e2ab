# The figures and tables of the LVSglasso, HIGGS and RDFA papers:
#   snakemake companions_paper --cores 2 --configfile config/companions.yaml
out: results

# RDFA's Figures 1 and 2 and Table 1 need trials of the UCI EEG Database. Without them it runs only
# its simulations.
# data: eeg_full
condition: [S1 obj, S2 match, S2 nomatch]

lvsglasso:
  replicates: 10
higgs:
  replicates: 100
  # A folder with the authors' Pseudorand_Net.mat and LeadFields_small.mat adds their two heads.
  # authors_data: higgs
rdfa:
  replicates: 20
  segments: 3
