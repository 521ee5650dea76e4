// Package yangsimple rewrites our modules and the published ones into a form with
// the same data tree that goyang can load. ygot's generator and gnmic both rest on
// goyang, which cannot load the published modules as they are.
package yangsimple

import (
	"os"
	"path/filepath"
)

// Modules are simplified modules, by name.
type Modules map[string]*statement

// Load simplifies our modules and those that ietf.lock pins. It takes the latter from
// publishedDir, or downloads them if that is empty.
func Load(publishedDir string) (Modules, error) {
	modules, err := loadModules(publishedDir)
	if err != nil {
		return nil, err
	}
	return modules, simplify(modules)
}

// DropProse removes descriptions, references and contacts.
func (m Modules) DropProse() {
	for _, module := range m {
		module.prune(isProse)
	}
}

// Write writes each module to NAME.yang in dir.
func (m Modules) Write(dir string) error {
	if err := os.MkdirAll(dir, 0o755); err != nil {
		return err
	}
	for name, module := range m {
		if err := os.WriteFile(filepath.Join(dir, name+".yang"), module.text(), 0o644); err != nil {
			return err
		}
	}
	return nil
}

// Write is Load followed by Modules.Write.
func Write(dir, publishedDir string) error {
	modules, err := Load(publishedDir)
	if err != nil {
		return err
	}
	return modules.Write(dir)
}
