# A rehearsal of planned work, in which pulling the cable and the upgrade must lose nothing.

topology: ../networks/backbone.edges
steps:
  # Replace the cable between Frankfurt and Zurich.
  - drain: [frankfurt, zurich]
  - cut: [frankfurt, zurich]
    expect: {lost: 0}
  - mend: [frankfurt, zurich]
    expect: {lost: 0}
  - undrain: [frankfurt, zurich]

  # Upgrade each daemon in turn.
  - each-router: restart
    expect: {lost: 0, duplicates: 0}
