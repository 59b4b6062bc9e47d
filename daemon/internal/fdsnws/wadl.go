package fdsnws

import (
	"bytes"
	"fmt"
	"html"
	"strings"
)

// wadl describes the service to programs. They leave out or refuse any parameter that it lacks.
func (svc service) wadl(origin string) []byte {
	var b bytes.Buffer
	line := func(depth int, format string, args ...any) {
		fmt.Fprintf(&b, strings.Repeat("  ", depth)+format+"\n", args...)
	}
	responses := func(mediaTypes ...string) {
		line(4, `<response status="200">`)
		for _, mediaType := range mediaTypes {
			line(5, `<representation mediaType="%s"/>`, mediaType)
		}
		line(4, `</response>`)
	}
	const failures = `<response status="204 400 401 404 413 414 500"><representation mediaType="text/plain"/></response>`
	line(0, `<?xml version="1.0" encoding="UTF-8"?>`)
	line(0, `<application xmlns="http://wadl.dev.java.net/2009/02" xmlns:xs="http://www.w3.org/2001/XMLSchema">`)
	line(1, `<resources base="%s">`, html.EscapeString(origin+svc.path()))
	line(2, `<resource path="query">`)
	line(3, `<method name="GET" id="query">`)
	line(4, `<request>`)
	for _, p := range svc.params {
		attributes := fmt.Sprintf(`name="%s" style="query" type="xs:%s"`, p.name, p.kind)
		if p.usual != "" {
			attributes += ` default="` + p.usual + `"`
		}
		line(5, `<param %s>`, attributes)
		for _, choice := range p.choices {
			line(6, `<option value="%s"/>`, choice)
		}
		line(5, `</param>`)
	}
	line(4, `</request>`)
	responses(svc.mediaTypes...)
	line(4, failures)
	line(3, `</method>`)
	if svc.takesBulk {
		line(3, `<method name="POST" id="postQuery">`)
		line(4, `<request><representation mediaType="text/plain"/></request>`)
		responses(svc.mediaTypes...)
		line(4, failures)
		line(3, `</method>`)
	}
	line(2, `</resource>`)
	others := [][2]string{{"version", "text/plain"}, {"application.wadl", xmlType}}
	if svc.name == "event" {
		others = append(others, [2]string{"catalogs", xmlType}, [2]string{"contributors", xmlType})
	}
	for _, other := range others {
		line(2, `<resource path="%s">`, other[0])
		line(3, `<method name="GET">`)
		responses(other[1])
		line(3, `</method>`)
		line(2, `</resource>`)
	}
	line(1, `</resources>`)
	line(0, `</application>`)
	return b.Bytes()
}

// usage describes the service to people.
func (svc service) usage() string {
	text := fmt.Sprintf("fdsnws-%s %s\n\nGET %squery takes:\n", svc.name, svc.version, svc.path())
	for _, p := range svc.params {
		takes := string(p.kind)
		if p.choices != nil {
			takes = strings.Join(p.choices, ", ")
		}
		text += fmt.Sprintf("  %-22s%-10s%s\n", p.name, p.alias, takes)
	}
	if svc.takesBulk {
		text += "\nPOST takes lines of name=value, then lines of NET STA LOC CHA START END.\n"
	}
	return text
}
