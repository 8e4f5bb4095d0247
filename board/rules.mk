.PHONY: binary image test-board

ARCH ?=

binary: build
	$(if $(ARCH),tests/install-packages board/image/packages.txt)
	$(BIN)/python -m board.image.binary $(ARCH)

image: build
	@test -n "$(BOARD)" || { echo "Name a board: make image BOARD=rpi4, or BOARD=qemu-arm64" >&2; exit 2; }
	tests/install-packages board/image/packages.txt
	$(BIN)/python -m board.image $(BOARD) $(if $(KEY),--key "$(KEY)") $(if $(CERT),--cert "$(CERT)") \
		$(if $(VERSION),--version "$(VERSION)")

test-board: build test-tools
	tests/install-packages board/image/packages.txt tests/board/packages.txt
	$(BIN)/pytest -v -s -o addopts= --timeout=3600 tests/board $(ARGS)
