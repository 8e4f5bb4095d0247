.PHONY: test-released
RELEASE ?= e762d6a

# Runs a release's own tests, unchanged, against this checkout's code.
test-released: build test-tools
	rm -rf build/released && mkdir -p build/released/checkout
	git archive $(RELEASE) tests pyproject.toml | tar -x -C build/released/checkout
	ln -s $(CURDIR)/../shared build/released/shared
	for name in $$(git ls-files | cut -d/ -f1 | uniq | grep -vxE 'tests|pyproject.toml'); do \
		ln -s $(CURDIR)/$$name build/released/checkout/; done
	export GIT_DIR=$$(git rev-parse --absolute-git-dir); cd build/released/checkout && \
		$(CURDIR)/$(BIN)/pytest -q --numprocesses auto --dist loadfile \
		-W ignore::DeprecationWarning $(ARGS)
