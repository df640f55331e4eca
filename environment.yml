# conda env create -f environment.yml && conda activate coopofdma
# conda brings Python; pip then installs the same pinned packages as the Makefile does.
name: coopofdma
channels:
  - conda-forge
dependencies:
  - python>=3.11,<3.14  # numba has no wheel for 3.14 on Intel Macs
  - pip
  - pip:
      - --constraint constraints.txt
      - --editable .
      - docutils>=0.20.1
      - filelock>=3.20.3
      - h5py>=3.11
      - ipykernel>=6.29
      - ipython>=8.24
      - jupyter-book>=1.0.4,<2
      - jupyter-client>=8.6.1
      - jupyter-core>=5.7.2
      - matplotlib>=3.10.7
      - myst-nb>=1.1,<2
      - nbformat>=5.10.4
      - numba>=0.61
      - numpy>=2.0
      - pandas>=2.2.2
      - papermill>=2.6
      - python-calamine>=0.3
      - pyyaml>=6
      - scipy>=1.13
      - sphinx>=7.4.7
      - sphinx-external-toc>=1.0.1
      - sphinx-mathjax-offline>=0.0.2
      - sympy>=1.13
      - tqdm>=4.66
