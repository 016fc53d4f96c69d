# For conda users: `conda env create -f environment.yml` installs pwmf from this checkout, with all
# that it needs. `make` uses uv.lock instead, which pins every version.
# tests/test_project.py keeps this list equal to the one in pyproject.toml.
name: pwmf
channels:
  - conda-forge
  - bioconda
  - nodefaults
dependencies:
  - python>=3.11,<3.14
  - astropy-base>=7.1
  - filelock>=3.16
  - imagecodecs>=2026.3.6
  - imageio>=2.37
  - jinja2>=3.1
  - lazy_loader>=0.4
  - matplotlib-base>=3.10
  - numba>=0.61.2
  - numpy>=2.0
  - optuna>=4.2
  - pandas>=2.2.2
  - pillow>=11.0
  - platformdirs>=4.0
  - pooch>=1.8
  - psutil>=5.9
  - pydantic>=2.11,<3
  - pylatexenc>=2.10
  - rich>=13.9
  - ruamel.yaml>=0.18
  - scikit-image>=0.25
  - scipy>=1.14
  - snakemake-executor-plugin-slurm>=2.8,<2.9
  - snakemake>=9.20,<10
  - tifffile>=2026.3.3
  - typer>=0.16
  - pip
  - pip:
      - --editable .
