.PHONY: fuzz
# make fuzz ARGS="--seconds 60 raster_stream" runs one target for a minute.
fuzz: build
	tests/install-packages tests/fuzz/packages.txt
	$(BIN)/python -m tests.fuzz $(ARGS)
