package yangsimple

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/pcep-gnmid/pcep-gnmid/yang"
)

// features are the ones that the gateway has, without their modules' prefixes.
var features = []string{"stateful", "sync-opt", "pce-initiated", "sr-mpls", "association", "hex-key-string"}

// simplify rewrites the modules into a form that goyang loads correctly.
func simplify(modules map[string]*statement) error {
	for name, module := range modules {
		module.prune(needsMissingFeature) // goyang ignores if-feature
		dropReferencesOfConditions(module)
		module.prune(func(s *statement) bool { return s.keyword == "if-feature" || isTLSImport(s) })
		if !implemented(name) {
			keepOnlyTypes(module) // it rejects the two augments in one uses of ietf-keystore
		}
		bitsToString(module)
		if err := inlineRefinedUses(module, module); err != nil {
			return fmt.Errorf("%s: %w", name, err)
		}
	}
	dropUnimported(modules)
	return applyMustDeviations(modules["pcep-gateway-deviations"], modules["ietf-pcep"])
}

func implemented(name string) bool {
	return slices.ContainsFunc(yang.Modules(), func(m yang.Module) bool { return m.Name == name })
}

func withoutPrefix(name string) string { return name[strings.Index(name, ":")+1:] }

func needsMissingFeature(s *statement) bool {
	return slices.ContainsFunc(s.all("if-feature"), func(condition *statement) bool {
		return !slices.Contains(features, withoutPrefix(condition.argument))
	})
}

func isProse(s *statement) bool {
	return slices.Contains([]string{"description", "reference", "contact"}, s.keyword)
}

// dropReferencesOfConditions removes what goyang rejects under a when.
func dropReferencesOfConditions(s *statement) {
	if s.keyword == "when" {
		s.prune(isProse)
	}
	for _, sub := range s.body {
		dropReferencesOfConditions(sub)
	}
}

func isTLSImport(s *statement) bool {
	return s.keyword == "import" && strings.HasPrefix(s.argument, "ietf-tls-")
}

func keepOnlyTypes(module *statement) {
	kept := []string{"yang-version", "namespace", "prefix", "import", "description", "revision", "extension", "typedef", "identity"}
	module.body = slices.DeleteFunc(module.body, func(s *statement) bool { return !slices.Contains(kept, s.keyword) })
}

// bitsToString works around ygot, which cannot validate bits. RFC 7951 writes
// them as a string anyway.
func bitsToString(s *statement) {
	if s.keyword == "type" && s.argument == "bits" {
		s.argument, s.body = "string", nil
	}
	for _, sub := range s.body {
		bitsToString(sub)
	}
}

// inlineRefinedUses replaces each uses that refines leaves by the refined leaves
// themselves, since goyang ignores refine.
func inlineRefinedUses(module, s *statement) error {
	var body []*statement
	for _, sub := range s.body {
		if sub.keyword != "uses" || len(sub.all("refine")) == 0 {
			if err := inlineRefinedUses(module, sub); err != nil {
				return err
			}
			body = append(body, sub)
			continue
		}
		grouping := module.find(sub.argument, "grouping")
		if grouping == nil {
			return fmt.Errorf("uses %s: only a grouping of the same module can be refined", sub.argument)
		}
		grouping = grouping.clone()
		for _, refine := range sub.all("refine") {
			leaf := grouping.find(refine.argument, "leaf")
			if leaf == nil {
				return fmt.Errorf("refine %s: only a leaf at the top of a grouping can be refined", refine.argument)
			}
			leaf.body = append(leaf.body, refine.body...)
		}
		body = append(body, slices.DeleteFunc(grouping.body, isProse)...)
	}
	s.body = body
	return nil
}

// dropUnimported removes the modules that only the dropped imports needed.
func dropUnimported(modules map[string]*statement) {
	needed := map[string]bool{}
	var need func(name string)
	need = func(name string) {
		if !needed[name] {
			needed[name] = true
			for _, imported := range modules[name].all("import") {
				need(imported.argument)
			}
		}
	}
	for _, module := range yang.Modules() {
		need(module.Name)
	}
	maps.DeleteFunc(modules, func(name string, _ *statement) bool { return !needed[name] })
}

// applyMustDeviations edits must statements in place, since goyang ignores
// deviations of them.
func applyMustDeviations(deviations, target *statement) error {
	for _, deviation := range deviations.all("deviation") {
		for _, deviate := range deviation.all("deviate") {
			for _, must := range deviate.all("must") {
				node := target
				for name := range strings.SplitSeq(strings.TrimPrefix(deviation.argument, "/"), "/") {
					if node = node.find(withoutPrefix(name), "container", "list", "leaf"); node == nil {
						return fmt.Errorf("deviation %s: a must can be deviated only outside groupings", deviation.argument)
					}
				}
				if deviate.argument == "add" {
					node.body = append(node.body, must)
				} else {
					node.prune(func(s *statement) bool { return s.keyword == "must" && s.argument == must.argument })
				}
			}
		}
	}
	return nil
}
