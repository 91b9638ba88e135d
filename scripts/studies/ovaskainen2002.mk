TIMES := --response transient_time,transient_estimate,passage_time,passage_time_exact --colour response

OVASKAINEN2002 := $(addprefix ovaskainen2002-,levins networks fragments rate decay)
.PHONY: ovaskainen2002 $(OVASKAINEN2002)

ovaskainen2002: $(OVASKAINEN2002) ## Ovaskainen and Hanski 2002: all of the following

ovaskainen2002-levins: $(INSTALLED) ## Fig. 1: the Levins model's transient time
	$(call sweep,ovaskainen2002-levins)
	$(call table,ovaskainen2002,levins)
	$(call draw,ovaskainen2002-levins,ovaskainen2002-fig1a,--where varied=colonization --x colonization $(TIMES))
	$(call draw,ovaskainen2002-levins,ovaskainen2002-fig1b,--where varied=initial --x initial $(TIMES))
	$(call draw,ovaskainen2002-levins,ovaskainen2002-fig1c,--where varied=tolerance --x tolerance $(TIMES))

ovaskainen2002-networks: $(INSTALLED) ## Fig. 2: networks beside their reduction
	$(call sweep,ovaskainen2002-networks)
	$(call table,ovaskainen2002,networks)
	$(call draw,ovaskainen2002-networks,ovaskainen2002-fig2,--kind series --panel relative_threshold$(comma)start)
	$(call draw,ovaskainen2002-networks,ovaskainen2002-fig2-maps,--kind landscape --panel landscape.generator)

ovaskainen2002-fragments: $(INSTALLED) ## Fig. 3: transient time against fragmentation
	$(call sweep,ovaskainen2002-fragments)
	$(call table,ovaskainen2002,fragments)
	$(call draw,ovaskainen2002-fragments,ovaskainen2002-fig3,--response capacity$(comma)omega$(comma)transient_time)

ovaskainen2002-rate: $(INSTALLED) ## Theorem 4.2: the response rate near the threshold
	$(call sweep,ovaskainen2002-theorems)
	$(call table,ovaskainen2002,rate)

ovaskainen2002-decay: $(INSTALLED) ## Theorem 4.3: decay as 1/t at the threshold
	$(call sweep,ovaskainen2002-theorems)
	$(call table,ovaskainen2002,decay)
	$(call draw,ovaskainen2002-theorems,ovaskainen2002-decay,--kind series --where relative_threshold=1 --log xy --start 1e-9)
