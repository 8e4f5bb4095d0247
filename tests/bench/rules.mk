.PHONY: bench
# make bench ARGS="rendering memory" runs only those parts.
bench: build
	tests/install-packages tests/bench/packages.txt
	$(BIN)/python -m tests.bench $(ARGS)
