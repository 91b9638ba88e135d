# The paper's size: 800 values and a million generations, with its Gaussian quadrature.
ifeq ($(FULL),1)
SIZE := -full
FULL_R := --set generations=1e6 --set quadrature=gauss --set r.count=800
FULL_D := --set generations=1e6 --set quadrature=gauss --set D.count=800
endif

HASTINGS_HIGGINS := $(addprefix hastings-higgins-,series r d nodes bifurcation dimension)
.PHONY: hastings-higgins $(HASTINGS_HIGGINS)

hastings-higgins: $(HASTINGS_HIGGINS) ## The 2001 Letter: all of the following. FULL=1 runs Fig. 2 at the paper's size

hastings-higgins-series: $(INSTALLED) ## Fig. 1: series at the middle of the coast
	$(call sweep,hastings-higgins-series)
	$(call table,hastings_higgins,series)
	$(call draw,hastings-higgins-series,hastings-higgins-fig1,--kind series --of 0.5 --start 1000)

hastings-higgins-r: $(INSTALLED) ## Fig. 2a: P(tau) at random r, by estimator and quadrature
	$(call sweep,hastings-higgins-r,$(FULL_R),$(SIZE))
	$(call table,hastings_higgins,r$(SIZE))
	$(call draw,hastings-higgins-r$(SIZE),hastings-higgins-fig2-r-cumulative$(SIZE),--kind survival --response cumulative)
	$(call draw,hastings-higgins-r$(SIZE),hastings-higgins-fig2-r-window$(SIZE),--kind survival --response window)

hastings-higgins-d: $(INSTALLED) ## Fig. 2b: P(tau) at random D
	$(call sweep,hastings-higgins-d,$(FULL_D),$(SIZE))
	$(call table,hastings_higgins,d$(SIZE))
	$(call draw,hastings-higgins-d$(SIZE),hastings-higgins-fig2-d-cumulative$(SIZE),--kind survival --response cumulative)
	$(call draw,hastings-higgins-d$(SIZE),hastings-higgins-fig2-d-window$(SIZE),--kind survival --response window)

hastings-higgins-nodes: $(INSTALLED) ## Convergence in the number of nodes
	$(call sweep,hastings-higgins-nodes)
	$(call table,hastings_higgins,nodes)

hastings-higgins-bifurcation: $(INSTALLED) ## Fig. 3: bifurcation diagrams
	$(call sweep,hastings-higgins-bifurcation-r)
	$(call sweep,hastings-higgins-bifurcation-d)
	$(call draw,hastings-higgins-bifurcation-r,hastings-higgins-fig3a)
	$(call draw,hastings-higgins-bifurcation-d,hastings-higgins-fig3b)

hastings-higgins-dimension: $(INSTALLED) ## Fig. 4: Kaplan-Yorke dimensions
	$(call sweep,hastings-higgins-dimension)
	$(call table,hastings_higgins,dimension)
	$(call draw,hastings-higgins-dimension,hastings-higgins-fig4,--response lyapunov_dimension$(comma)lyapunov_positive)
