.PHONY: compare
# make compare FOLDER=/usr/share/doc ARGS="--pages 5 --dpi 300"
compare: build
	$(BIN)/python -m tests.render.differential "$(FOLDER)" $(ARGS)
