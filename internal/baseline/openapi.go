package baseline

import (
	"encoding/json"
	"fmt"
	"maps"
	"path"
	"slices"
	"strings"
)

type schema struct {
	Ref                  string `json:"$ref"`
	Type, Default        json.RawMessage
	Minimum, Maximum     json.Number
	Format               string
	Enum                 []json.RawMessage
	Items                *schema
	Properties           map[string]schema
	AdditionalProperties json.RawMessage
	Required             []string
}

type body struct {
	Required bool
	Content  map[string]struct{ Schema schema }
}

type operation struct {
	OperationID string
	Parameters  []struct {
		Name, In string
		Required bool
		Schema   schema
	}
	RequestBody body
	Responses   map[string]body
}

// OpenAPI lists a document's operations, parameters, bodies and fields. What a
// request must hold stands on one line, since a new demand breaks old clients.
func OpenAPI(document []byte) (lines []string, err error) {
	var api struct {
		Paths      map[string]map[string]operation
		Components struct{ Schemas map[string]schema }
	}
	if err := json.Unmarshal(document, &api); err != nil {
		return nil, err
	}
	schemas := api.Components.Schemas
	for route, methods := range api.Paths {
		for method, op := range methods {
			head := route + " " + strings.ToUpper(method)
			var demands []string
			for _, parameter := range op.Parameters {
				lines = append(lines, words(head, parameter.In, parameter.Name, parameter.Schema.String()))
				if parameter.Required {
					demands = append(demands, parameter.Name)
				}
			}
			if op.RequestBody.Required {
				demands = append(demands, "body")
			}
			slices.Sort(demands)
			lines = append(lines, words(head, "is", op.OperationID, when(demands != nil, fmt.Sprint("demands ", demands))))
			for media, content := range op.RequestBody.Content {
				lines = append(lines, words(head, "takes", media, content.Schema.String(), "demands", fmt.Sprint(content.Schema.demands(schemas, ""))))
				lines = append(lines, content.Schema.fieldLines(head+" takes "+media+" ")...)
			}
			for status, response := range op.Responses {
				for media, content := range response.Content {
					lines = append(lines, words(head, "gives", status, media, content.Schema.String()))
				}
				if len(response.Content) == 0 {
					lines = append(lines, words(head, "gives", status))
				}
			}
		}
	}
	for name, s := range schemas {
		lines = append(lines, s.fieldLines(name+".")...)
	}
	return lines, nil
}

func (s schema) fieldLines(head string) (lines []string) {
	for name, field := range s.Properties {
		lines = append(lines, words(head+name, when(!slices.Contains(s.Required, name), "optional"), field.String()))
		lines = append(lines, field.fieldLines(head+name+".")...)
	}
	return lines
}

// demands names the required fields, at any depth up to a few.
func (s schema) demands(schemas map[string]schema, prefix string) (names []string) {
	switch {
	case strings.Count(prefix, ".") > 4: // a schema may contain itself
		return nil
	case s.Ref != "":
		return schemas[path.Base(s.Ref)].demands(schemas, prefix)
	case s.Items != nil:
		return s.Items.demands(schemas, prefix)
	}
	for _, name := range slices.Sorted(maps.Keys(s.Properties)) {
		if slices.Contains(s.Required, name) {
			names = append(names, prefix+name)
		}
		names = append(names, s.Properties[name].demands(schemas, prefix+name+".")...)
	}
	return names
}

// String ends with the choices, if any, as those may grow.
func (s schema) String() string {
	if s.Ref != "" {
		return path.Base(s.Ref)
	}
	plain := strings.NewReplacer(`"`, "", "[", "", "]", "", ",", "|")
	var choices []string
	for _, choice := range s.Enum {
		choices = append(choices, plain.Replace(string(choice)))
	}
	element := s.Items
	if values := new(schema); json.Unmarshal(s.AdditionalProperties, values) == nil {
		element = values
	}
	text := words(plain.Replace(string(s.Type)), s.Format, when(s.Minimum != "", "min="+s.Minimum.String()),
		when(s.Maximum != "", "max="+s.Maximum.String()), when(s.Default != nil, "default="+string(s.Default)), when(choices != nil, Growing(choices)))
	if element != nil {
		text = words(text, "of", element.String())
	}
	return text
}
