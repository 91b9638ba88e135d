LABRA2003 := $(addprefix labra2003-,shares anova anova320 sigma initial settings empty literal series grid agreement lifetimes scaling)
.PHONY: labra2003 $(LABRA2003)

labra2003: $(LABRA2003) ## Labra, Lagos and Marquet 2003: all of the following

labra2003-shares: $(INSTALLED) ## The 16 scenarios
	$(call sweep,labra2003)
	$(call table,labra2003,shares)

labra2003-anova: $(INSTALLED) ## Both ANOVAs of the full design
	$(call sweep,labra2003)
	$(call table,labra2003,anova)

labra2003-anova320: $(INSTALLED) ## Both ANOVAs of the 320-run design
	$(call sweep,labra2003-anova320)
	$(call table,labra2003,anova320)

labra2003-sigma: $(INSTALLED) ## Figs. 3 and 4: counts per unit of sigma
	$(call sweep,labra2003)
	$(call table,labra2003,sigma)
	$(call draw,labra2003,labra2003-fig3,--where patches=50 --colour boundary --panel kernel)
	$(call draw,labra2003,labra2003-fig4,--where patches=10 --colour boundary --panel kernel)

labra2003-initial: $(INSTALLED) ## Fig. 5: dependence on initial conditions
	$(call sweep,labra2003-initial)
	$(call table,labra2003,initial)
	$(call draw,labra2003-initial,labra2003-fig5,--colour boundary --panel kernel)

labra2003-settings: $(INSTALLED) ## The two other parameter settings
	$(call sweep,labra2003-settings)
	$(call table,labra2003,settings)

labra2003-empty: $(INSTALLED) ## Empty patches at the start
	$(call sweep,labra2003-empty)
	$(call table,labra2003,empty)

labra2003-literal: $(INSTALLED) ## The literal window, h = W/2
	$(call sweep,labra2003-literal)
	$(call table,labra2003,literal)

labra2003-series: $(INSTALLED) ## Fig. 2: example series
	$(call sweep,labra2003-series)
	$(call table,labra2003,series)
	$(call draw,labra2003-series,labra2003-fig2ab,--kind series --panel kernel$(comma)boundary)
	$(call draw,labra2003-series,labra2003-fig2c,--kind series --where kernel=laplace --start 4000 --end 5000)

labra2003-grid: $(INSTALLED) ## Supertransients in two dimensions
	$(call sweep,labra2003-grid)
	$(call table,labra2003,grid)
	$(call draw,labra2003-grid,labra2003-grid,--response supertransient --colour boundary --panel rows$(comma)kernel --bin sigma=0.5)

labra2003-agreement: $(INSTALLED) ## The variance ratio beside the chaos lifetime
	$(call sweep,labra2003-agreement)
	$(call table,labra2003,agreement)

labra2003-lifetimes: $(INSTALLED) ## How the lifetime of chaos grows with the chain
	$(call sweep,lifetime-by-size)
	$(call table,labra2003,lifetimes)
	$(call draw,lifetime-by-size,lifetime-by-size,--kind survival)

labra2003-scaling: $(INSTALLED) ## The law by which it grows
	$(call sweep,labra2003-scaling)
	$(call table,labra2003,scaling)
	$(call draw,labra2003-scaling,labra2003-scaling,--kind scaling --label 'lifetime=Lifetime of chaos (generations)' --label patches=Patches)
