FROM golang:1.26 AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
ARG VERSION
RUN make build VERSION="$VERSION" && mkdir -m 700 /data

FROM gcr.io/distroless/static-debian12:nonroot
COPY --from=build /src/bin/pcep-gnmid /usr/local/bin/
COPY --from=build /src/LICENSE /src/NOTICE /usr/share/doc/pcep-gnmid/
COPY --from=build --chown=65532:65532 /data /var/lib/pcep-gnmid
ENV PCEP_GNMID_DATA_DIR=/var/lib/pcep-gnmid
VOLUME /var/lib/pcep-gnmid
EXPOSE 4189 9339
ENTRYPOINT ["/usr/local/bin/pcep-gnmid"]
CMD ["serve"]
