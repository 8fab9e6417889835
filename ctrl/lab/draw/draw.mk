$(foreach kind,obj san,$(BUILD)/$(kind)/ctrl/lab/draw/svg.o): ctrl/lab/draw/picture.css
