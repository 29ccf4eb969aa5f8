template:
  bootstrap: 5

reference:
- title: Sample a posterior
  desc: From a log density to weighted draws, summaries and the evidence.
  contents:
  - ais
  - ais_control
  - ais_continue
  - ais_recover
  - adaptis-package
- title: Describe a model
  contents:
  - ais_target
  - ais_posterior
  - as_ais_target
  - default-priors
  - multilevel-models
  - ais_compile
  - ais_example
- title: Build a prior or a proposal
  contents:
  - ais_prior
  - ais_mixture
  - ais_distribution
  - ais_draw
  - ais_log_density
- title: Read a fit
  contents:
  - ais_fit
  - summary.ais_fit
  - plot.ais_fit
  - regression-methods
  - multilevel-methods
  - ais_evidence
  - ais_expect
  - ais_diagnostics
  - ais_resample
  - ais_derive
  - ais_running
  - ais_proposals
- title: Hand a fit to other packages
  contents:
  - posterior-methods
  - generics-methods
  - bridgesampling-methods
- title: Compare, reweight and pool fits
  contents:
  - ais_compare
  - ais_reweight
  - ais_combine
  - ais_compress
- title: Run a published adaptive sampler
  desc: For study and comparison. Start with the overview.
  contents:
  - ais_samplers
  - ais_pmc
  - ais_mpmc
  - ais_npmc
  - ais_cais
  - ais_amis
  - ais_imis
  - ais_apis
  - ais_lais
  - ais_gapis
  - ais_camc
  - ais_vapis
  - ais_daisee
  - ais_custom
  - ais_transform
- title: Sample from a fixed or optimised proposal
  contents:
  - ais_is
  - ais_laplace
  - ais_min_cv
  - ais_eis
  - ais_allocate
  - ais_split
- title: Train a sampling policy
  contents:
  - ais_train_policy
  - ais_policy
  - ais_pcis
- title: Anneal, grow or filter
  desc: Sequential methods.
  contents:
  - ais_smc
  - ais_anneal
  - ais_sis
  - ais_walks
  - ais_streams
  - ais_filter
  - ais_filtered
- title: Estimate a rare event's probability
  contents:
  - ais_rare
  - plot.ais_probability
  - ais_aloe
