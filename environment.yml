# For macOS, Windows and Binder, where conda-forge has the heyoka integrator:
#   conda env create && conda activate trophic && trophic reproduce
name: trophic
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python>=3.11
  - beautifulsoup4>=4.13.3
  - casadi>=3.7
  - click>=8.2
  - filelock>=3.15.4
  - fonttools>=4.53
  - heyoka.py>=7.13.1,<=7.13.2
  - ipykernel>=6.29.5
  - ipywidgets>=8.1
  - jinja2>=3.1
  - jupyterlab>=4.2
  - lazy-loader>=0.4
  - matplotlib>=3.9
  - mistune>=3.0
  - nbconvert>=7.16
  - nh3>=0.2.22
  - numpy>=2.0
  - papermill>=2.6
  - pillow>=10.0
  - psutil>=6.0
  - pydantic>=2.8
  - python-flint>=0.9
  - rich>=13.7
  - scipy>=1.14
  - sympy>=1.14
  - z3-solver>=4.13,<=5.5
  - pip
  - pip:
      - math-core>=0.9,<0.10
      - ziamath>=0.12
      - --editable .
