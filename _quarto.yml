project:
  type: website
  output-dir: _docs

format:
  html:
    theme: cosmo
    css: styles.css
    toc: true

website:
  title: condreg_nb
  page-navigation: true
  navbar:
    search: true
  sidebar:
    style: docked
    contents:
      - text: Overview
        href: index.ipynb
      - reference/notation.ipynb
      - section: The spectrum
        contents:
          - 01_spectrum.ipynb
          - 02_fitted_matrix.ipynb
          - 03_sample.ipynb
          - 04_moments.ipynb
      - section: Rules
        contents:
          - 10_path_theory.ipynb
          - 11_path_algorithms.ipynb
          - 12_general_losses.ipynb
          - 13_loss_paths.ipynb
          - 14_projection.ipynb
          - 15_invariant_penalties.ipynb
          - 16_elasso.ipynb
          - 17_cernn.ipynb
          - 18_ridge.ipynb
          - 19_condition_plot.ipynb
      - section: Choosing the strength
        contents:
          - 20_downdating.ipynb
          - 21_secular_kernel.ipynb
          - 22_far_field.ipynb
          - 23_held_out.ipynb
          - 24_cross_validation.ipynb
          - 25_choosing_kappa.ipynb
          - 26_degenerate_data.ipynb
          - 27_tuning_the_elasso.ipynb
          - 28_tuning_ridge.ipynb
          - 29_isotonic.ipynb
      - section: Sparse graphs
        contents:
          - 30_pseudo_likelihoods.ipynb
          - 31_splitting.ipynb
          - 32_penalty_path.ipynb
      - section: Estimators
        contents:
          - 40_estimators.ipynb
          - 41_more_estimators.ipynb
          - 42_graphical_estimators.ipynb
          - 43_missing_values.ipynb
          - 44_large_data.ipynb
      - section: Applications
        contents:
          - 50_discriminant_analysis.ipynb
          - 51_mixtures.ipynb
          - 52_portfolios.ipynb
          - 53_networks.ipynb
          - 54_factor_analysis.ipynb
      - section: Comparison
        contents:
          - 60_comparison.ipynb
      - section: Reference
        contents:
          - reference/api.ipynb
          - reference/your_data.ipynb
          - reference/command.ipynb
          - reference/recipes.ipynb
          - reference/benchmarks.ipynb
          - reference/from_r.ipynb
          - reference/departures.ipynb
          - reference/teaching.ipynb
          - reference/contributing.ipynb
      - section: Plumbing
        contents:
          - plumbing/checks.ipynb
          - plumbing/rows.ipynb
          - plumbing/numerals.ipynb
          - plumbing/files.ipynb
          - plumbing/layout.ipynb
          - plumbing/tables.ipynb
          - plumbing/parallel.ipynb
          - plumbing/extremes.ipynb
          - plumbing/folds.ipynb
          - plumbing/anderson.ipynb
          - plumbing/results.ipynb
          - plumbing/matrices.ipynb
          - plumbing/shell.ipynb
          - plumbing/within.ipynb
          - plumbing/mixture.ipynb
          - plumbing/plots.ipynb
          - plumbing/path_plots.ipynb
          - plumbing/structure_plots.ipynb
          - plumbing/compat.ipynb
          - plumbing/outputs.ipynb
          - plumbing/report.ipynb
          - plumbing/cli.ipynb
          - plumbing/face.ipynb
          - plumbing/course.ipynb
