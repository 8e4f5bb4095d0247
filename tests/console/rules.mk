.PHONY: screenshots-panel

# With ARGS="--all --size 800x480 --to FOLDER", every screen at another size.
screenshots-panel: build
	tests/install-packages tests/console/packages.txt
	$(BIN)/python -m tests.console.screenshots $(ARGS)
