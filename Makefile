# On Debian and Ubuntu each target installs what it needs. `make help` lists them.

# Only the system's Python has QGIS, and it may not be the first on PATH.
SYSTEM_PYTHON ?= /usr/bin/python3
VENV ?= .venv
PYTHON = $(abspath $(VENV))/bin/python
SUITE ?= trixie
# Where the other systems are built: Debian, Python 3.9 and Python for Windows.
ENVS ?= build
DEBIAN_ROOT ?= $(ENVS)/debian-$(SUITE)
# What runs on Python 3.9 and on Windows, where there is no QGIS.
TESTS ?= tests/core tests/release tests/plugin/test_source.py tests/plugin/test_installer.py
NUMPY ?= 1 2

PACKAGES = qgis python3-qgis qgis-providers python3-gdal gdal-bin python3-numpy python3-numba? python3-venv \
	python3-matplotlib python-matplotlib-data fonts-dejavu-core xvfb xauth git pyqt5-dev-tools qttools5-dev-tools
SOURCE = $(wildcard __init__.py provider.py algorithms core gui)
TOOLING = $(wildcard scripts demo benchmarks)
HELD_NUMPY = numpy==$$($(SYSTEM_PYTHON) -c 'import numpy; print(numpy.__version__)')
CORE_TESTS = -m pytest --core-only -p no:cacheprovider -ra $(TESTS) $(ARGS)
AS_ROOT = $(if $(filter 0,$(shell id -u)),,sudo --preserve-env=CI,THALWEG_REFERENCE)

# The checkout is the package, whatever its folder is called: a link gives it the name `thalweg`.
LINK = build/import/thalweg
demo lint bench bench-large docs: export PYTHONPATH = $(abspath $(dir $(LINK)))
export QT_QPA_PLATFORM = offscreen

.PHONY: help setup system debootstrap wine demo test test-debian test-oldest test-windows lint
.PHONY: bench bench-newest bench-large docs package install clean

help: ## List the targets
	@awk -F ':.*## ' '/^[a-z-]+:.*## / { printf "make %-13s %s\n", $$1, $$2 }' Makefile

setup: $(VENV)/.ready $(LINK) ## Install QGIS, Numba and the development tools

demo: setup ## Run the tools through qgis_process; the results go to build/demo
	$(PYTHON) demo/run.py build/demo

test: setup ## Run the tests; ARGS goes to pytest
	$(VENV)/bin/pytest $(ARGS)

test-debian: debootstrap ## Run the tests in a Debian 13 root, on QGIS 3.40; SUITE names another release
	$(AS_ROOT) scripts/debian-root.sh $(SUITE) $(DEBIAN_ROOT) make test VENV=/opt/venv ARGS='$(subst ','\'',$(ARGS))'

test-oldest: ## Compile the plugin and test the core on Python 3.9, numpy 1.20 and Numba 0.56; needs micromamba
	scripts/oldest-python.sh $(ENVS)/oldest -m compileall -q -f $(SOURCE)
	$(ENVS)/oldest/python/bin/vermin -p=1 -t=3.9- --violations --no-tips $(SOURCE)
	scripts/oldest-python.sh $(ENVS)/oldest $(CORE_TESTS)

test-windows: wine ## Test the core on Python for Windows under Wine, with numpy 1 and 2; needs micromamba
	status=0; for numpy in $(NUMPY); do \
		scripts/windows-python.sh $(ENVS)/windows $$numpy $(CORE_TESTS) || status=1; \
	done; exit $$status

lint: setup ## Check the code with ruff, mypy, import-linter and Bandit
	$(PYTHON) -m ruff check .
	$(PYTHON) -m ruff format --check .
	cd $(dir $(LINK)) && $(PYTHON) -m mypy --config-file thalweg/pyproject.toml $(addprefix thalweg/,$(SOURCE) $(TOOLING))
	$(VENV)/bin/lint-imports --no-cache --no-logo
	$(PYTHON) -m bandit --quiet --recursive $(SOURCE)

bench: setup ## Time each tool; ARGS goes to benchmarks/run.py
	$(PYTHON) benchmarks/run.py $(ARGS)

bench-newest: ## The same with the newest Numba, in an environment of its own
	$(MAKE) setup VENV=build/newest
	build/newest/bin/python -m pip install --quiet --upgrade numba $(HELD_NUMPY)
	$(MAKE) bench VENV=build/newest

bench-large: setup ## Time a raster larger than the memory it is given
	$(PYTHON) benchmarks/large.py build/large $(ARGS)

docs: setup ## Write the tool reference from the tools' parameters
	$(PYTHON) scripts/reference.py

package: setup ## Build dist/thalweg-VERSION.zip, with the manual
	@$(PYTHON) -m scripts.package dist

install: setup ## Copy the plugin into your QGIS profile and enable it; PROFILE names one other than the default
	@$(PYTHON) -m scripts.profiles "$(PROFILE)"

clean: ## Delete all that the other targets made in this folder
	$(if $(wildcard build/debian-*),$(AS_ROOT) rm -rf --one-file-system build/debian-*)
	rm -rf build dist .venv .hypothesis .qgis-settings .mypy_cache .pytest_cache .ruff_cache
	find . -name __pycache__ -prune -exec rm -rf {} +

system:
	@scripts/apt-install.sh $(PACKAGES)

debootstrap:
	@scripts/apt-install.sh debootstrap debian-archive-keyring

wine:
	@scripts/apt-install.sh wine wine64 python3-pip

$(VENV)/.ready: scripts/dev-requirements.txt | system
	$(SYSTEM_PYTHON) -m venv --system-site-packages $(VENV)
	$(PYTHON) -m pip install --quiet --requirement $< $(HELD_NUMPY)
	touch $@

$(LINK):
	mkdir -p $(@D)
	ln -sfn ../.. $@
