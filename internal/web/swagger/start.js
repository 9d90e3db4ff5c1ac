// Swagger UI takes settings from the query string, so a link could make it show another document.
history.replaceState(null, '', location.pathname + location.hash);

SwaggerUIBundle({
  url: 'openapi.json',
  dom_id: '#api',
  deepLinking: true,
  defaultModelsExpandDepth: 0,
  validatorUrl: null, // the default is an outside service
});
