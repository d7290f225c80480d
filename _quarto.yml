project:
  type: website
  output-dir: _docs

format:
  html:
    theme: default
    css: styles.css
    toc: true

website:
  title: panel_effects
  page-navigation: true
  navbar:
    background: light
    search: true
  sidebar:
    style: floating
    collapse-level: 1
    contents:
      - index.ipynb
      - section: Getting started
        contents: 00_start/*.ipynb
      - section: The panel
        contents: 01_panel/*.ipynb
      - section: The classical methods
        contents: 02_baselines/*.ipynb
      - section: PaCE
        contents: 03_pace/*.ipynb
      - section: ClusterSC
        contents: 04_clustersc/*.ipynb
      - section: CoDEAL
        contents: 05_codeal/*.ipynb
      - section: Synthetic Combinations
        contents: 06_combinations/*.ipynb
      - section: How sure
        contents: 07_inference/*.ipynb
      - section: The whole analysis
        contents: 08_analysis/*.ipynb
      - section: Planning an experiment
        contents: 09_planning/*.ipynb
      - section: The evidence
        contents: 10_evidence/*.ipynb
      - section: Errors and plot style
        contents: 11_base/*.ipynb
      - section: Numerical tools
        contents: 12_linalg/*.ipynb
      - section: Reading files
        contents: 13_reading/*.ipynb
      - section: Estimators and results
        contents: 14_core/*.ipynb
      - section: Saving
        contents: 15_storage/*.ipynb
      - section: Text, figures and the page
        contents: 16_display/*.ipynb
      - section: Data sets and simulators
        contents: 17_datasets/*.ipynb
      - section: The command line
        contents: 18_cli/*.ipynb
      - section: Reference
        contents: 19_reference/*.ipynb
