// Yangprep regenerates gen/ and yang/tree.txt. It runs from the root of the
// repository, as "make generate" does.
package main

import (
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"

	"github.com/pcep-gnmid/pcep-gnmid/internal/yangsimple"
	"github.com/pcep-gnmid/pcep-gnmid/yang"
)

func main() {
	ietf := flag.String("ietf", "", "folder that holds the published modules; they are downloaded when it is not given")
	out := flag.String("out", ".", "folder under which gen/ and yang/tree.txt are written")
	flag.Parse()
	if err := generate(*ietf, *out); err != nil {
		fmt.Fprintln(os.Stderr, "yangprep:", err)
		os.Exit(1)
	}
}

func generate(ietfDir, out string) error {
	out, err := filepath.Abs(out)
	if err != nil {
		return err
	}
	modules, err := yangsimple.Load(ietfDir)
	if err != nil {
		return fmt.Errorf("%w; IETF_YANG_DIR names that folder", err)
	}
	modules.DropProse()
	work, err := os.MkdirTemp("", "yangprep")
	if err != nil {
		return err
	}
	defer os.RemoveAll(work) //nolint:errcheck // a leftover temporary folder harms nothing
	if err := modules.Write(work); err != nil {
		return err
	}

	structs, err := runYgot(work)
	if err != nil {
		return err
	}
	if structs, err = settleSchema(structs); err != nil {
		return err
	}
	names, err := shortNames(structs)
	if err != nil {
		return err
	}
	tree, err := modules.Tree()
	if err != nil {
		return err
	}
	for path, content := range map[string][]byte{"gen/structs.go": structs, "gen/names.go": names, "yang/tree.txt": tree} {
		if err := writeFile(filepath.Join(out, path), content); err != nil {
			return err
		}
	}
	return nil
}

// runYgot runs the generator inside dir, so that its output names no folder.
func runYgot(dir string) ([]byte, error) {
	generator := filepath.Join(dir, "generator")
	build := exec.Command("go", "build", "-trimpath", "-o", generator, "github.com/openconfig/ygot/generator")
	if output, err := build.CombinedOutput(); err != nil {
		return nil, fmt.Errorf("building ygot's generator: %w\n%s", err, output)
	}
	args := []string{
		"-logtostderr", "-path=.", "-output_file=structs.go", "-package_name=gen",
		"-generate_fakeroot", "-fakeroot_name=root", "-generate_simple_unions", "-yangpresence",
		"-generate_getters", "-generate_leaf_getters", "-typedef_enum_with_defmod", "-generate_ordered_maps=false",
	}
	for _, module := range yang.Modules() {
		args = append(args, module.Name+".yang")
	}
	run := exec.Command(generator, args...)
	run.Dir = dir
	if output, err := run.CombinedOutput(); err != nil {
		return nil, fmt.Errorf("running ygot's generator: %w\n%s", err, output)
	}
	return formatGo(filepath.Join(dir, "structs.go"))
}

func writeFile(path string, content []byte) error {
	if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
		return err
	}
	return os.WriteFile(path, content, 0o644)
}
