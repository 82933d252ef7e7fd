// A change of shift with no accounts: the jobs that follow get the new name too.

import { rememberName } from "../shift.js";

const form = document.querySelector("form");
form.addEventListener("submit", () => rememberName(form.elements.name.value.trim()));
