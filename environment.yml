# For conda users. `make` uses uv.lock instead, which pins every version.
# After `conda env create -f environment.yml`, run `pip install --no-deps -e .` in it.
# tests/test_project.py keeps this list equal to the one in pyproject.toml.
name: pwmf
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python>=3.11,<3.14
  - pip
  - pip:
      - filelock>=3.16
      - imagecodecs>=2025.3.30
      - imageio>=2.37
      - jinja2>=3.1
      - matplotlib>=3.10
      - numba>=0.68
      - numpy>=2.0
      - pandas>=2.2
      - pillow>=11.0
      - platformdirs>=4.0
      - pooch>=1.8
      - pyyaml>=6.0
      - rich>=13.9
      - scikit-image>=0.25
      - scipy>=1.14
      - snakemake[reports]>=9.27,<10
      - tifffile>=2025.3.30
      - typer>=0.16
