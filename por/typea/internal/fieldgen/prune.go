package main

import (
	"go/ast"
	"go/parser"
	"go/token"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// declaration is a top-level declaration with its comment. Methods go by their
// bare names, and an init function by the variables that it sets.
type declaration struct {
	names, mentions []string
	source          string
}

func readDeclarations(dir string, files ...string) ([]declaration, error) {
	var all []declaration
	for _, name := range files {
		source, err := os.ReadFile(filepath.Join(dir, name))
		if err != nil {
			return nil, err
		}
		file, err := parser.ParseFile(token.NewFileSet(), name, source, parser.ParseComments)
		if err != nil {
			return nil, err
		}
		for _, node := range file.Decls {
			names, doc := describe(node)
			start := node.Pos()
			if doc != nil {
				start = doc.Pos()
			}
			all = append(all, declaration{names, identifiers(node), string(source[start-file.FileStart : node.End()-file.FileStart])})
		}
	}
	return all, nil
}

func describe(node ast.Decl) (names []string, doc *ast.CommentGroup) {
	switch node := node.(type) {
	case *ast.FuncDecl:
		if node.Name.Name == "init" {
			return slices.DeleteFunc(identifiers(node), func(name string) bool { return name == "_" || name[0] != '_' }), node.Doc
		}
		return []string{node.Name.Name}, node.Doc
	case *ast.GenDecl:
		for _, spec := range node.Specs {
			switch spec := spec.(type) {
			case *ast.TypeSpec:
				names = append(names, spec.Name.Name)
			case *ast.ValueSpec:
				for _, name := range spec.Names {
					names = append(names, name.Name)
				}
			}
		}
		return names, node.Doc
	}
	return nil, nil
}

func identifiers(root ast.Node) (names []string) {
	ast.Inspect(root, func(node ast.Node) bool {
		if identifier, ok := node.(*ast.Ident); ok {
			names = append(names, identifier.Name)
		}
		return true
	})
	return names
}

// reachable returns the source of the roots and of all that they mention.
func reachable(all []declaration, roots []string) string {
	kept := make([]string, len(all))
	for next := 0; next < len(roots); next++ {
		for i, d := range all {
			if kept[i] == "" && slices.Contains(d.names, roots[next]) {
				kept[i] = d.source + "\n\n"
				roots = append(roots, d.mentions...)
			}
		}
	}
	return strings.Join(kept, "")
}
