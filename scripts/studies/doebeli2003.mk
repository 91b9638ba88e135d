DOEBELI2003 := $(addprefix doebeli2003-,pair thresholds ring rings patterns counts noise spectra variants continuous)
.PHONY: doebeli2003 $(DOEBELI2003)

doebeli2003: $(DOEBELI2003) ## Doebeli and Killingback 2003: all of the following

doebeli2003-pair: $(INSTALLED) ## Symmetry breaking between two patches
	$(call sweep,doebeli2003-pair)
	$(call table,doebeli2003,pair)
	$(call draw,doebeli2003-pair,doebeli2003-pair)

doebeli2003-thresholds: $(INSTALLED) ## The critical competition: exact, published and simulated
	$(call sweep,doebeli2003-thresholds)
	$(call table,doebeli2003,thresholds)
	$(call draw,doebeli2003-thresholds,doebeli2003-thresholds,--response stability --colour dispersal --panel lattice)

doebeli2003-ring: $(INSTALLED) ## Fig. 2: the attractors of a ring of 20
	$(call sweep,doebeli2003-ring)
	$(call table,doebeli2003,ring)
	$(call draw,doebeli2003-ring,doebeli2003-fig2)

doebeli2003-rings: $(INSTALLED) ## Fig. 3: as printed, and with d = 0.007
	$(call sweep,doebeli2003-rings)
	$(call table,doebeli2003,rings)
	$(call draw,doebeli2003-rings,doebeli2003-fig3,--kind discovery --log xy)

doebeli2003-patterns: $(INSTALLED) ## Fig. 5: patterns on 7 x 7
	$(call sweep,doebeli2003-patterns)
	$(call draw,doebeli2003-patterns,doebeli2003-fig5)

doebeli2003-counts: $(INSTALLED) ## Fig. 6: attractors against competition
	$(call sweep,doebeli2003-counts)
	$(call table,doebeli2003,counts)
	$(call draw,doebeli2003-counts,doebeli2003-fig6,--kind counts)

doebeli2003-noise: $(INSTALLED) ## Fig. 7: different starts under the same noise
	$(call sweep,doebeli2003-noise)
	$(call draw,doebeli2003-noise,doebeli2003-fig7-local,--kind series --of 1 --panel competition$(comma)replicate)
	$(call draw,doebeli2003-noise,doebeli2003-fig7-total,--kind series)

doebeli2003-spectra: $(INSTALLED) ## Fig. 8: red spectra
	$(call sweep,doebeli2003-spectra)
	$(call table,doebeli2003,spectra)
	$(call draw,doebeli2003-spectra,doebeli2003-fig8,--kind spectrum)

doebeli2003-variants: $(INSTALLED) ## Ricker and Bellows growth
	$(call sweep,doebeli2003-variants)
	$(call table,doebeli2003,variants)

doebeli2003-continuous: $(INSTALLED) ## Continuous time
	$(call sweep,doebeli2003-continuous)
	$(call table,doebeli2003,continuous)
