// node app.js SCENARIO URL PASSWORD FOLDER: the web app, as the user `demo`. FOLDER takes the downloads.

import { documents } from "./app/documents.js";
import { forms } from "./app/forms.js";
import { guards } from "./app/guards.js";
import { pricing } from "./app/pricing.js";
import { steps } from "./app/steps.js";
import { tours } from "./app/tours.js";
import { withPage } from "./support.js";

const [scenario, url, password, folder] = process.argv.slice(2);

await withPage(`${url}/`, (page) =>
  ({ ...pricing, ...documents, ...forms, ...tours, ...guards })[scenario](steps(page, url, password, folder)),
);
