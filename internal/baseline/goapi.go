package baseline

import (
	"fmt"
	"go/importer"
	"go/token"
	"go/types"
	"io"
	"os"
	"os/exec"
	"slices"
	"strings"
)

// Importable loads the packages of a module that other modules can import.
func Importable(module string) ([]*types.Package, error) {
	list := exec.Command("go", "list", "-export", "-f", "{{.Name}}\t{{.ImportPath}}\t{{.Export}}", module+"/...")
	list.Stderr = os.Stderr
	listing, err := list.Output()
	if err != nil {
		return nil, err
	}
	var packages []*types.Package
	for line := range strings.Lines(string(listing)) {
		fields := strings.Split(strings.TrimSuffix(line, "\n"), "\t")
		name, path, compiled := fields[0], fields[1], fields[2]
		if name == "main" || compiled == "" || strings.Contains(path+"/", "/internal/") {
			continue
		}
		loaded, err := importer.ForCompiler(token.NewFileSet(), "gc", func(string) (io.ReadCloser, error) { return os.Open(compiled) }).Import(path)
		if err != nil {
			return nil, err
		}
		packages = append(packages, loaded)
	}
	return packages, nil
}

// GoAPI lists a package's exported names, fields and methods, with their types and constants' values.
func GoAPI(pkg *types.Package) (lines []string) {
	text := func(t types.Type) string {
		return types.TypeString(withoutNames(t), func(other *types.Package) string { return when(other != pkg, other.Name()) })
	}
	for _, name := range pkg.Scope().Names() {
		if !token.IsExported(name) {
			continue
		}
		head := pkg.Path() + "." + name
		switch object := pkg.Scope().Lookup(name).(type) {
		case *types.Const:
			lines = append(lines, words(head, "const", text(object.Type()), "=", object.Val().String()))
		case *types.Var:
			lines = append(lines, words(head, "var", text(object.Type())))
		case *types.Func:
			lines = append(lines, head+" "+text(object.Type()))
		case *types.TypeName:
			lines = append(lines, typeLines(head, object, text)...)
		}
	}
	return lines
}

// typeLines keeps an interface on one line, since a new method breaks its implementers.
func typeLines(head string, object *types.TypeName, text func(types.Type) string) []string {
	named, isDefined := object.Type().(*types.Named)
	if !isDefined {
		return []string{words(head, "type =", text(types.Unalias(object.Type())))}
	}
	var parameters []string
	for parameter := range named.TypeParams().TypeParams() {
		parameters = append(parameters, text(parameter.Constraint()))
	}
	kind := "type" + when(parameters != nil, fmt.Sprint(parameters))
	var lines []string
	if _, isStruct := named.Underlying().(*types.Struct); isStruct {
		lines = append(fieldLines(head, named, text), words(head, kind, "struct"))
	} else {
		lines = []string{words(head, kind, text(named.Underlying()))}
	}
	onValue := types.NewMethodSet(named)
	for method := range types.NewMethodSet(types.NewPointer(named)).Methods() {
		if name := method.Obj().Name(); token.IsExported(name) {
			lines = append(lines, words(head+"."+name, when(onValue.Lookup(nil, name) == nil, "pointer"), "method", text(method.Type())))
		}
	}
	return lines
}

// fieldLines includes the fields that an unexported embedded struct brings.
func fieldLines(head string, of types.Type, text func(types.Type) string) (lines []string) {
	if pointer, isPointer := of.(*types.Pointer); isPointer {
		of = pointer.Elem()
	}
	structure, isStruct := of.Underlying().(*types.Struct)
	if !isStruct {
		return nil
	}
	for field := range structure.Fields() {
		if field.Exported() {
			lines = append(lines, words(head+"."+field.Name(), when(field.Embedded(), "embedded"), text(field.Type())))
		} else if field.Embedded() {
			lines = append(lines, fieldLines(head, field.Type(), text)...)
		}
	}
	return lines
}

// withoutNames drops the names of parameters and results, which promise nothing.
func withoutNames(t types.Type) types.Type {
	switch t := t.(type) {
	case *types.Signature:
		if t.TypeParams().Len() > 0 {
			return t // its type parameters cannot be bound to a copy
		}
		strip := func(tuple *types.Tuple) *types.Tuple {
			var stripped []*types.Var
			for v := range tuple.Variables() {
				stripped = append(stripped, types.NewParam(token.NoPos, nil, "", withoutNames(v.Type())))
			}
			return types.NewTuple(stripped...)
		}
		return types.NewSignatureType(nil, nil, nil, strip(t.Params()), strip(t.Results()), t.Variadic())
	case *types.Interface:
		if !t.IsMethodSet() || t.Empty() {
			return t
		}
		methods := slices.Collect(t.Methods())
		for i, method := range methods {
			methods[i] = types.NewFunc(token.NoPos, method.Pkg(), method.Name(), withoutNames(method.Type()).(*types.Signature))
		}
		return types.NewInterfaceType(methods, nil)
	}
	return t
}
