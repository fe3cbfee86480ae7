format: jb-book
root: index
parts:
  - caption: Getting started
    chapters:
      - file: chapters/preface
      - file: chapters/verdicts
  - caption: Primers
    chapters:
      - file: notebooks/primer-matrices
        title: Life cycles as matrices
      - file: notebooks/primer-counts
        title: Counts and their errors
      - file: notebooks/primer-marked-birds
        title: Marked birds
  - caption: The studies
    chapters:
      - file: chapters/shearwater
        title: Cory's shearwater
        sections:
          - file: notebooks/shearwater
            title: The paper reproduced
          - file: notebooks/shearwater-further
            title: Going further
          - file: notebooks/exercises/shearwater
            title: Exercises
      - file: chapters/guano-birds
        title: Peru's guano birds
        sections:
          - file: notebooks/guano-birds
            title: The paper reproduced
          - file: notebooks/guano-birds-further
            title: Going further
          - file: notebooks/exercises/guano-birds
            title: Exercises
      - file: chapters/pygoscelis
        title: Pygoscelis penguins
        sections:
          - file: notebooks/pygoscelis
            title: The paper reproduced
          - file: notebooks/pygoscelis-further
            title: Going further
          - file: notebooks/exercises/pygoscelis
            title: Exercises
      - file: chapters/macaroni
        title: Macaroni penguins
        sections:
          - file: notebooks/macaroni
            title: The paper reproduced
          - file: notebooks/macaroni-further
            title: Going further
          - file: notebooks/exercises/macaroni
            title: Exercises
      - file: chapters/skua-petrel
        title: Skuas and petrels
        sections:
          - file: notebooks/skua-petrel
            title: The paper reproduced
          - file: notebooks/skua-petrel-further
            title: Going further
          - file: notebooks/exercises/skua-petrel
            title: Exercises
  - caption: Across the studies
    chapters:
      - file: notebooks/many-colonies
        title: Many colonies
      - file: chapters/conclusions
        sections:
          - file: notebooks/conclusions
            title: Analysis
  - caption: Use it yourself
    chapters:
      - file: notebooks/your-own-colony
      - file: notebooks/albatross
        title: A worked example
      - file: notebooks/impact-assessment
      - file: chapters/file-formats
      - file: chapters/from-r
      - file: chapters/instructors
  - caption: Appendices
    chapters:
      - file: notebooks/calibration
      - file: chapters/glossary
      - file: chapters/notation
      - file: chapters/data-sources
      - file: chapters/performance
        sections:
          - file: chapters/performance/samplers
          - file: chapters/performance/binder
      - file: chapters/api
        sections:
          - file: chapters/api/studies
          - file: chapters/api/counts
          - file: chapters/api/matrices
          - file: chapters/api/marked-birds
          - file: chapters/api/integrated
          - file: chapters/api/colony
          - file: chapters/api/viability
          - file: chapters/api/covariates
          - file: chapters/api/reading
          - file: chapters/api/sources
          - file: chapters/api/fitting
          - file: chapters/api/reporting
      - file: chapters/contributing
      - file: chapters/sixth-study
      - file: chapters/bibliography
