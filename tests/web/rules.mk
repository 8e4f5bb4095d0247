.PHONY: screenshots-web

# ARGS=FOLDER puts every page there instead, for review.
screenshots-web: build test-tools
	$(BIN)/python -m tests.web.screenshots $(ARGS)
