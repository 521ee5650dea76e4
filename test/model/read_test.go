package model

import (
	"bytes"
	"encoding/json"
	"go/ast"
	"go/importer"
	"go/parser"
	"go/token"
	"go/types"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/pcep-gnmid/pcep-gnmid/gen"
	"github.com/pcep-gnmid/pcep-gnmid/internal/schema"
	"github.com/pcep-gnmid/pcep-gnmid/test/internal/showcase"
)

const bridgePackage = "github.com/pcep-gnmid/pcep-gnmid/bridge"

// notes are for people to read, and need only be stored.
var notes = []string{"/pcep/entity/description", "/pcep/entity/peers/peer/description"}

// Storing and publishing are generic over the schema, so code that names a field of
// the configuration does so to act on it.
func TestEveryConfigurationLeafIsRead(t *testing.T) {
	t.Parallel()
	use := usageInBridge(t)
	for _, n := range showcase.Leaves(schema.Root()) {
		switch read, note := use.reads(n.Parent.StructType.Name(), n.Field.Name), slices.Contains(notes, n.Path); {
		case n.Config && !n.IsKey && !read && !note: // a key is read from its map
			t.Errorf("nothing reads %s; honour it, or deviate it away", n)
		case read && note:
			t.Errorf("%s is read, so it is more than a note", n)
		}
	}
}

// A usage is what some code does with generated structs, by their names.
type usage struct {
	fields      map[[2]string]bool
	conversions map[string][]string
}

// reads includes the structs to which one is converted, as two uses of a grouping are.
func (u usage) reads(name, field string) bool {
	return u.fields[[2]string{name, field}] ||
		slices.ContainsFunc(u.conversions[name], func(twin string) bool { return u.fields[[2]string{twin, field}] })
}

func (u usage) scan(file *ast.File, info *types.Info) {
	written := map[ast.Expr]bool{}
	ast.Inspect(file, func(node ast.Node) bool {
		switch node := node.(type) {
		case *ast.AssignStmt:
			for _, target := range node.Lhs {
				written[target] = true
			}
		case *ast.SelectorExpr:
			if !written[node] {
				u.fields[[2]string{generatedName(info.TypeOf(node.X)), strings.TrimPrefix(node.Sel.Name, "Get")}] = true
			}
		case *ast.CallExpr:
			if info.Types[node.Fun].IsType() {
				from := generatedName(info.TypeOf(node.Args[0]))
				u.conversions[from] = append(u.conversions[from], generatedName(info.TypeOf(node)))
			}
		}
		return true
	})
}

func generatedName(t types.Type) string {
	if pointer, ok := types.Unalias(t).(*types.Pointer); ok {
		t = pointer.Elem()
	}
	named, ok := types.Unalias(t).(*types.Named)
	if !ok || named.Obj().Pkg() == nil || named.Obj().Pkg().Path() != reflect.TypeFor[gen.Root]().PkgPath() {
		return ""
	}
	return named.Obj().Name()
}

type goPackage struct {
	ImportPath, Dir, Export string
	GoFiles                 []string
}

// usageInBridge type-checks package bridge and those below it, without their tests.
func usageInBridge(t *testing.T) usage {
	t.Helper()
	listing, err := exec.Command("go", "list", "-deps", "-export", "-json=ImportPath,Dir,Export,GoFiles", bridgePackage).Output()
	if err != nil {
		t.Fatal(err)
	}
	files, exports := token.NewFileSet(), map[string]string{}
	checker := types.Config{Importer: importer.ForCompiler(files, "gc", func(path string) (io.ReadCloser, error) { return os.Open(exports[path]) })}
	use := usage{map[[2]string]bool{}, map[string][]string{}}
	for packages := json.NewDecoder(bytes.NewReader(listing)); packages.More(); {
		var p goPackage
		if err := packages.Decode(&p); err != nil {
			t.Fatal(err)
		}
		if exports[p.ImportPath] = p.Export; !strings.HasPrefix(p.ImportPath, bridgePackage) {
			continue
		}
		sources := make([]*ast.File, len(p.GoFiles))
		for i, name := range p.GoFiles {
			if sources[i], err = parser.ParseFile(files, filepath.Join(p.Dir, name), nil, 0); err != nil {
				t.Fatal(err)
			}
		}
		info := &types.Info{Types: map[ast.Expr]types.TypeAndValue{}}
		if _, err := checker.Check(p.ImportPath, files, sources, info); err != nil {
			t.Fatal(err)
		}
		for _, source := range sources {
			use.scan(source, info)
		}
	}
	return use
}
