package httpapi

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"mime"
	"mime/multipart"
	"net/http"
	"slices"

	"github.com/danielgtaylor/huma/v2"
	"github.com/danielgtaylor/huma/v2/adapters/humachi"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"seisd/internal/analysis"
	"seisd/internal/format/table"
	"seisd/internal/store"
)

const (
	maxParamsBytes = 1 << 20
	maxInputBytes  = 256 << 20 // of one job: its request, and its files together
	maxInputFiles  = 10_000
	maxNameBytes   = 1000
)

// RawRequest lets a handler read the body itself, whatever type the client
// declares for it: curl -d calls JSON a form.
type RawRequest struct {
	request *http.Request
	writer  http.ResponseWriter
}

// Resolve implements huma.Resolver.
func (r *RawRequest) Resolve(ctx huma.Context) []error {
	r.request, r.writer = humachi.Unwrap(ctx)
	return nil
}

// limitedBody refuses a body that is declared too long before reading any of it.
// One that starts with a byte-order mark, as JSON saved on Windows may, is decoded.
func (r *RawRequest) limitedBody(limit int64) (io.Reader, error) {
	if r.request.ContentLength > limit {
		return nil, &http.MaxBytesError{Limit: limit}
	}
	return transform.NewReader(http.MaxBytesReader(r.writer, r.request.Body, limit), unicode.BOMOverride(transform.Nop)), nil
}

type submission struct {
	Kind   string          `json:"kind" doc:"As /v1/analyses lists them." example:"dispersion invert"`
	Params json.RawMessage `json:"params,omitempty" doc:"An object. Names are the command's flags, with _ for -."`
	Files  []inputFile     `json:"files,omitempty"`
}

// An inputFile is sent with the job, or is taken from the store as it is submitted.
type inputFile struct {
	Param  string  `json:"param,omitempty" doc:"The parameter that it is for. Without this, params must name it."`
	Name   string  `json:"name,omitempty" doc:"For messages and params; the parameter's name unless given."`
	Text   *string `json:"text,omitempty"`
	Base64 []byte  `json:"base64,omitempty"`
	StoredInput
}

func submissionBody(s *Server) *huma.RequestBody {
	return &huma.RequestBody{Required: true, Content: map[string]*huma.MediaType{
		jsonType: {Schema: schemaOf[submission](s)},
		"multipart/form-data": {Schema: &huma.Schema{Type: huma.TypeObject, Required: []string{"kind"},
			Description:          "Every other part is a file, under the name of its parameter.",
			Properties:           map[string]*huma.Schema{"kind": {Type: huma.TypeString}, "params": {Type: huma.TypeString, Description: "A JSON object."}},
			AdditionalProperties: &huma.Schema{Type: huma.TypeString, Format: "binary"}}},
	}}
}

func (s *Server) submitJob(ctx context.Context, in *struct{ RawRequest }) (*acceptedJob, error) {
	release, err := in.awaitRoom(ctx)
	if err != nil {
		return nil, err
	}
	defer release()
	asked, err := in.readSubmission()
	if _, tooLarge := errors.AsType[*http.MaxBytesError](err); err != nil && !tooLarge {
		return nil, huma.Error400BadRequest("the body is not a job: " + err.Error())
	}
	if err != nil {
		return nil, err
	}
	if len(asked.Params) > maxParamsBytes {
		return nil, fmt.Errorf("%w: the parameters exceed %d MiB", store.ErrTooLarge, maxParamsBytes>>20)
	}
	definition, err := analysis.Find(asked.Kind)
	if err != nil {
		return nil, err
	}
	files, naming, err := s.gatherFiles(ctx, definition, asked.Files)
	if err != nil {
		return nil, err
	}
	params, err := definition.Decode(asked.Params, naming)
	if err != nil {
		return nil, err
	}
	named := analysis.Files(params)
	for _, field := range slices.Sorted(maps.Keys(named)) {
		for _, name := range named[field] {
			if _, given := files[string(name)]; !given {
				return nil, invalid("body."+field, fmt.Sprintf("%.200q is not among the job's files; a job cannot read the server's", name))
			}
		}
	}
	if err := definition.Check(params); err != nil {
		return nil, err
	}
	encoded, err := json.Marshal(params)
	if err != nil {
		return nil, err
	}
	return s.submit(ctx, store.NewJob{Kind: definition.Kind, Params: encoded, Files: files, Lane: store.LongLane})
}

func (r *RawRequest) readSubmission() (asked submission, err error) {
	body, err := r.limitedBody(maxInputBytes)
	if err != nil {
		return asked, err
	}
	if kind, attributes, _ := mime.ParseMediaType(r.request.Header.Get("Content-Type")); kind == "multipart/form-data" {
		return readForm(multipart.NewReader(body, attributes["boundary"]))
	}
	decoder := json.NewDecoder(&valueCounter{Reader: body})
	decoder.DisallowUnknownFields()
	err = decoder.Decode(&asked)
	return asked, err
}

func readForm(form *multipart.Reader) (asked submission, err error) {
	for parts := 0; len(asked.Files) <= maxInputFiles; {
		part, err := form.NextPart()
		if errors.Is(err, io.EOF) {
			break
		}
		if err != nil {
			return asked, err
		}
		if parts++; parts > 2*maxInputFiles {
			return asked, fmt.Errorf("it has more than %d parts", 2*maxInputFiles)
		}
		data, err := io.ReadAll(part)
		if err != nil {
			return asked, err
		}
		switch part.FormName() {
		case "kind":
			asked.Kind = string(bytes.TrimSpace(data))
		case "params":
			asked.Params = table.Decode(data)
		default:
			asked.Files = append(asked.Files, inputFile{Param: part.FormName(), Name: part.FileName(), Base64: data})
		}
	}
	return asked, nil
}

// gatherFiles returns the job's files by name, and the JSON object that gives
// those names to their parameters.
func (s *Server) gatherFiles(ctx context.Context, definition analysis.Definition, inputs []inputFile) (files map[string][]byte, naming []byte, err error) {
	if len(inputs) > maxInputFiles {
		return nil, nil, invalid("body.files", fmt.Sprintf("more than %d", maxInputFiles))
	}
	files, room, fields := make(map[string][]byte), maxInputBytes, definition.Fields()
	names := make(map[string][]string)
	for i, input := range inputs {
		location := fmt.Sprintf("body.files[%d]", i)
		isFor := func(f analysis.Field) bool { return f.Name == input.Param && f.Type == "file" }
		at := slices.IndexFunc(fields, isFor)
		switch {
		case len(input.Name) > maxNameBytes:
			return nil, nil, invalid(location+".name", fmt.Sprintf("is longer than %d bytes", maxNameBytes))
		case input.Param == "" && input.Name == "":
			return nil, nil, invalid(location+".param", "is required")
		case input.Param != "" && at < 0:
			return nil, nil, invalid("body."+input.Param, "is not a file that "+definition.Kind+" reads; other parameters go in params")
		case len(names[input.Param]) > 0 && input.Param != "" && !fields[at].List:
			return nil, nil, invalid("body."+input.Param, "takes one file")
		}
		name := cmp.Or(input.Name, input.Param)
		if _, taken := files[name]; taken {
			name = fmt.Sprintf("%s (file %d)", name, i+1)
		}
		if files[name], err = s.content(ctx, input, location, room); err != nil {
			return nil, nil, err
		}
		if room -= len(files[name]); room < 0 {
			return nil, nil, fmt.Errorf("%w: the files exceed %d MiB", store.ErrTooLarge, maxInputBytes>>20)
		}
		names[input.Param] = append(names[input.Param], name)
	}
	values := make(map[string]any) // a name, or a list of them
	for _, field := range fields {
		if given := names[field.Name]; len(given) > 0 && field.List {
			values[field.Name] = given
		} else if len(given) > 0 {
			values[field.Name] = given[0]
		}
	}
	naming, err = json.Marshal(values)
	return files, naming, err
}
