# make install, deb, iso, container and test-images: see docs/install.md.
PREFIX ?= /usr/local
ROOT = $(DESTDIR)$(PREFIX)
DEB = $(BUILD)/imslab_$(VERSION)_$(shell dpkg --print-architecture 2>/dev/null).deb
PACKAGED := $(shell find images/package docs topo/scenarios -type f) README.md

.PHONY: install deb iso container test-images
install: all
	install -Ds $(BUILD)/imslab '$(ROOT)/bin/imslab'
	install -Dt '$(ROOT)/share/imslab' tools/shards-parallel tools/shards-slurm
	for way in parallel slurm; do ln -sf ../share/imslab/shards-$$way '$(ROOT)/bin/imslab-shards-'$$way; done
	install -Dm644 -t '$(ROOT)/share/imslab/scenarios' topo/scenarios/*
	install -Dm644 images/package/completion.bash '$(ROOT)/share/bash-completion/completions/imslab'
	install -Dm644 images/package/sysusers.conf '$(ROOT)/lib/sysusers.d/imslab.conf'
	install -Dm644 -t '$(ROOT)/share/doc/imslab' README.md
	cp -R --no-preserve=mode docs '$(ROOT)/share/doc/imslab/'
	install -d '$(ROOT)/share/man/man1' '$(ROOT)/lib/systemd/system'
	images/package/manual $(BUILD)/imslab >'$(ROOT)/share/man/man1/imslab.1'
	sed 's|@PREFIX@|$(PREFIX)|' images/package/imslab.service >'$(ROOT)/lib/systemd/system/imslab.service'
	sed 's|@PREFIX@|$(PREFIX)|' images/package/apparmor >'$(ROOT)/share/imslab/apparmor'

deb: all
	@tools/setup deb
	@$(MAKE) $(DEB)

iso container: deb
	@tools/setup $@
	@$(MAKE) $(BUILD)/imslab$(if $(filter iso,$@),.iso,-container.tar)

test-images: iso container
	@tools/setup test test-images
	/usr/bin/python3 -m pytest -s tests/images

$(DEB): $(BUILD)/imslab $(PACKAGED) images/deb
	images/deb $(VERSION) $@

$(BUILD)/imslab.iso: $(DEB) images/iso images/root $(shell find images/appliance -type f)
	images/iso $< $@

$(BUILD)/imslab-container.tar: $(DEB) images/container images/root
	images/container $< $@
