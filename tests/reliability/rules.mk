.PHONY: power-cuts soak

power-cuts: build
	$(BIN)/python -m tests.reliability.power_cuts $(or $(CUTS),1000)

soak: build
	$(BIN)/python -m tests.reliability.soak $(or $(JOBS),5000)
